# Run with: promtool test rules alerts_test.yml
# Each test has one case that must fire, beside near misses that must not.
rule_files:
  - alerts.yml
evaluation_interval: 30s

tests:
  - name: a host that is gone, not one that restarts
    interval: 30s
    input_series:
      - {series: 'up{job="coexistd",instance="h1"}', values: "1 0x30"}
      - {series: 'up{job="coexistd",instance="h2"}', values: "1 1 1 0 1x30"}
      - {series: 'up{job="other",instance="h3"}', values: "0x30"}
    alert_rule_test:
      - alertname: CoexistdDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: coexistd, instance: h1}
            exp_annotations:
              summary: "h1 does not answer"
              description: "A HackRF can stay keyed after its process is killed. Check that the service has restarted."

  - name: a stalled loop
    interval: 30s
    input_series:
      - {series: 'coexistd_healthy{instance="h1"}', values: "1 0x30"}
      - {series: 'coexistd_healthy{instance="h2"}', values: "1x30"}
    alert_rule_test:
      - alertname: CoexistdLoopStalled
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: h1}
            exp_annotations:
              summary: "A control loop on h1 has stalled"
              description: "/healthz says which."

  - name: a limit passed by us, not on a clear channel or by noise alone
    interval: 30s
    input_series:
      - {series: 'coexistd_protected_margin_db{instance="h1",channel="home",receiver="pu"}', values: "-2x9"}
      - {series: 'coexistd_protected_margin_db{instance="h1",channel="clear",receiver="pu"}', values: "-2x9"}
      - {series: 'coexistd_protected_margin_db{instance="h1",channel="vacated",receiver="pu"}', values: "-2x9"}
      - {series: 'coexistd_protected_margin_db{instance="h1",channel="safe",receiver="pu"}', values: "0x9"}
      - {series: 'coexistd_protected_active{instance="h1",channel="home",receiver="pu"}', values: "1x9"}
      - {series: 'coexistd_protected_active{instance="h1",channel="clear",receiver="pu"}', values: "0x9"}
      - {series: 'coexistd_protected_active{instance="h1",channel="vacated",receiver="pu"}', values: "1x9"}
      - {series: 'coexistd_protected_active{instance="h1",channel="safe",receiver="pu"}', values: "1x9"}
      - {series: 'coexistd_link_channel_info{instance="h1",channel="home",link="a"}', values: "1x9"}
      - {series: 'coexistd_link_channel_info{instance="h1",channel="clear",link="b"}', values: "1x9"}
      - {series: 'coexistd_link_channel_info{instance="h1",channel="vacated",link="c"}', values: "1x9"}
      - {series: 'coexistd_link_channel_info{instance="h1",channel="safe",link="d"}', values: "1x9"}
      - {series: 'coexistd_link_transmitting{instance="h1",link="a"}', values: "1x9"}
      - {series: 'coexistd_link_transmitting{instance="h1",link="b"}', values: "1x9"}
      - {series: 'coexistd_link_transmitting{instance="h1",link="c"}', values: "0x9"}
      - {series: 'coexistd_link_transmitting{instance="h1",link="d"}', values: "1x9"}
    alert_rule_test:
      - alertname: CoexistdLimitExceeded
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: h1, channel: home, receiver: pu}
            exp_annotations:
              summary: "pu on home is over its limit"
              description: "Run coexistd mute, then read the journal."

  - name: a measured excess, also from next door and with gaps, but not a brief one, on a clear channel or by noise alone
    interval: 10s
    input_series:
      - {series: 'coexistd_protected_measured_margin_db{instance="h1",channel="home",receiver="pu"}', values: "-3x30"}
      - {series: 'coexistd_protected_margin_db{instance="h1",channel="home",receiver="pu"}', values: "-3x30"}
      - {series: 'coexistd_protected_active{instance="h1",channel="home",receiver="pu"}', values: "1x30"}
      - {series: 'coexistd_protected_measured_margin_db{instance="h1",channel="adjacent",receiver="pu"}', values: "-8 stale -8 -8 stale -8 -8 stale -8 -8 stale -8 -8"}
      - {series: 'coexistd_protected_margin_db{instance="h1",channel="adjacent",receiver="pu"}', values: "2x30"}
      - {series: 'coexistd_protected_active{instance="h1",channel="adjacent",receiver="pu"}', values: "1x30"}
      - {series: 'coexistd_protected_measured_margin_db{instance="h1",channel="corrected",receiver="pu"}', values: "1x9 -7 1x20"}
      - {series: 'coexistd_protected_margin_db{instance="h1",channel="corrected",receiver="pu"}', values: "1x30"}
      - {series: 'coexistd_protected_active{instance="h1",channel="corrected",receiver="pu"}', values: "1x30"}
      - {series: 'coexistd_protected_measured_margin_db{instance="h1",channel="clear",receiver="pu"}', values: "-3x30"}
      - {series: 'coexistd_protected_margin_db{instance="h1",channel="clear",receiver="pu"}', values: "1x30"}
      - {series: 'coexistd_protected_active{instance="h1",channel="clear",receiver="pu"}', values: "0x30"}
      - {series: 'coexistd_protected_measured_margin_db{instance="h1",channel="noisy",receiver="pu"}', values: "-2x30"}
      - {series: 'coexistd_protected_margin_db{instance="h1",channel="noisy",receiver="pu"}', values: "-2x30"}
      - {series: 'coexistd_protected_active{instance="h1",channel="noisy",receiver="pu"}', values: "1x30"}
      - {series: 'coexistd_link_channel_info{instance="h1",channel="home",link="a"}', values: "1x30"}
      - {series: 'coexistd_link_transmitting{instance="h1",link="a"}', values: "1x30"}
    alert_rule_test:
      - alertname: CoexistdMeasuredLimitExceeded
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: h1, channel: home, receiver: pu}
            exp_annotations:
              summary: "pu on home is measured over its limit"
              description: "Run coexistd mute, then check the losses and the monitor's calibration."
          - exp_labels: {severity: critical, instance: h1, channel: adjacent, receiver: pu}
            exp_annotations:
              summary: "pu on adjacent is measured over its limit"
              description: "Run coexistd mute, then check the losses and the monitor's calibration."

  - name: a radio that stays away
    interval: 30s
    input_series:
      - {series: 'coexistd_device_state{node="n1",state="absent"}', values: "1x9"}
      - {series: 'coexistd_device_state{node="n2",state="absent"}', values: "1 0x9"}
      - {series: 'coexistd_device_state{node="n2",state="running"}', values: "0 1x9"}
    alert_rule_test:
      - alertname: CoexistdRadioDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, node: n1, state: absent}
            exp_annotations:
              summary: "The radio of n1 is absent"
              description: "The log has the driver's error."

  - name: a zone without a coordinator, not one with a standby
    interval: 30s
    input_series:
      - {series: 'coexistd_fleet_candidate{instance="h1",zone="east"}', values: "0x9"}
      - {series: 'coexistd_fleet_candidate{instance="h2",zone="west"}', values: "1x9"}
      - {series: 'coexistd_fleet_candidate{instance="h3",zone="west"}', values: "1x9"}
      - {series: 'coexistd_coordinator_active{instance="h1"}', values: "0x9"}
      - {series: 'coexistd_coordinator_active{instance="h2"}', values: "0x9"}
      - {series: 'coexistd_coordinator_active{instance="h3"}', values: "1x9"}
    alert_rule_test:
      - alertname: CoexistdNoCoordinator
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, zone: east}
            exp_annotations:
              summary: "Zone east has no coordinator"
              description: "All its transmitters are silent."

  - name: a host that is cut off
    interval: 30s
    input_series:
      - {series: 'coexistd_fleet_connected{instance="h1"}', values: "0x9"}
      - {series: 'coexistd_fleet_connected{instance="h2"}', values: "0 1x9"}
    alert_rule_test:
      - alertname: CoexistdFleetDisconnected
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: h1}
            exp_annotations:
              summary: "h1 is cut off from NATS"
              description: "Check the network, the server and the credentials."

  - name: a zone that stays mixed, not one in the middle of an upgrade
    interval: 30s
    input_series:
      - {series: 'coexistd_protection_lacking{instance="h1"}', values: "1x30"}
      - {series: 'coexistd_protection_lacking{instance="h2"}', values: "0x7 1x30"}
    alert_rule_test:
      - alertname: CoexistdProtectionLacking
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: h1}
            exp_annotations:
              summary: "The zone of h1 lacks protection"
              description: "Run coexistd status on the coordinator for what is missing, and which hosts are the cause."

  - name: a margin that stays unverified while its limit applies
    interval: 30s
    input_series:
      - {series: 'coexistd_protected_basis{channel="home",receiver="pu",basis="unverified"}', values: "1x9"}
      - {series: 'coexistd_protected_active{channel="home",receiver="pu"}', values: "1x9"}
      - {series: 'coexistd_protected_basis{channel="home",receiver="tv",basis="unverified"}', values: "1 1 0x9"}
      - {series: 'coexistd_protected_basis{channel="home",receiver="tv",basis="measured"}', values: "0 0 1x9"}
      - {series: 'coexistd_protected_active{channel="home",receiver="tv"}', values: "1x9"}
      - {series: 'coexistd_protected_basis{channel="clear",receiver="pu",basis="unverified"}', values: "1x9"}
      - {series: 'coexistd_protected_active{channel="clear",receiver="pu"}', values: "0x9"}
    alert_rule_test:
      - alertname: CoexistdMarginUnverified
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, channel: home, receiver: pu, basis: unverified}
            exp_annotations:
              summary: "The margin of pu on home is unverified"
              description: "Its monitor cannot measure our links, so they keep a precaution in hand. Check that it runs and does not clip."

  - name: a channel that keeps relapsing, not two relapses that two nodes both count
    interval: 30s
    input_series:
      - {series: 'coexistd_node_channel_relapses_total{node="n1",channel="home"}', values: "0+1x30"}
      - {series: 'coexistd_node_channel_relapses_total{node="n2",channel="home"}', values: "0x30"}
      - {series: 'coexistd_node_channel_relapses_total{node="n1",channel="backup"}', values: "0x9 1 2x20"}
      - {series: 'coexistd_node_channel_relapses_total{node="n2",channel="backup"}', values: "0x9 1 2x20"}
    alert_rule_test:
      - alertname: CoexistdChannelRelapsing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, channel: home}
            exp_annotations:
              summary: "home keeps being released and detected again"
              description: "Its primary user may be there all along, and barely heard. Raise sensing.release, or put a monitor nearer to it."

  - name: a member that stays out
    interval: 30s
    input_series:
      - {series: 'coexistd_member_ready{node="n1"}', values: "0x30"}
      - {series: 'coexistd_member_ready{node="n2"}', values: "1x5 0x30"}
    alert_rule_test:
      - alertname: CoexistdMemberLeftOut
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, node: n1}
            exp_annotations:
              summary: "n1 takes no part in its zone"
              description: "Run coexistd status on the coordinator for the reason."

  - name: one slow reaction among quick ones
    interval: 30s
    input_series:
      - {series: 'coexistd_reaction_time_seconds_count{node="n1"}', values: "0+1x9"}
      - {series: 'coexistd_reaction_time_seconds_bucket{node="n1",le="0.2"}', values: "0 1 1+1x7"}
      - {series: 'coexistd_reaction_time_seconds_count{node="n2"}', values: "0+1x9"}
      - {series: 'coexistd_reaction_time_seconds_bucket{node="n2",le="0.2"}', values: "0+1x9"}
    alert_rule_test:
      - alertname: CoexistdSlowReaction
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, node: n1}
            exp_annotations:
              summary: "n1 transmitted for over 200 ms after its last clear look"
              description: "Check sensing.period, and whether the host is overloaded."

  - name: a silent link, even if granted, but not an operator's mute
    interval: 30s
    input_series:
      - {series: 'coexistd_link_transmitting{instance="h1",link="a"}', values: "0x30"}
      - {series: 'coexistd_link_transmitting{instance="h3",link="a"}', values: "1x30"}
      - {series: 'coexistd_link_transmitting{instance="h2",link="b"}', values: "0x30"}
      - {series: 'coexistd_link_transmitting{instance="h3",link="b"}', values: "0x30"}
      - {series: 'coexistd_node_info{instance="h1",link="a"}', values: "1x30"}
      - {series: 'coexistd_node_info{instance="h2",link="b"}', values: "1x30"}
      - {series: 'coexistd_operator_mute{instance="h1"}', values: "0x30"}
      - {series: 'coexistd_operator_mute{instance="h2"}', values: "1x30"}
    alert_rule_test:
      - alertname: CoexistdLinkMuted
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, link: a}
            exp_annotations:
              summary: "Link a is silent"
              description: "Run coexistd status for the reason."

  - name: a link that flaps
    interval: 30s
    input_series:
      - {series: 'coexistd_handovers_total{link="a"}', values: "0+3x30"}
      - {series: 'coexistd_handovers_total{link="b"}', values: "0+1x30"}
    alert_rule_test:
      - alertname: CoexistdLinkFlapping
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, link: a}
            exp_annotations:
              summary: "Link a keeps changing channel"
              description: "Raise solver.hold_off or sensing.release."

  - name: steady clipping, not a burst
    interval: 30s
    input_series:
      - {series: 'coexistd_channel_clipped{channel="home"}', values: "1x30"}
      - {series: 'coexistd_channel_clipped{channel="backup"}', values: "0x10 1 0x20"}
    alert_rule_test:
      - alertname: CoexistdReceiverClipping
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, channel: home}
            exp_annotations:
              summary: "A receiver clips on home"
              description: "The channel counts as occupied. Lower the receive gain, or fit an attenuator."

  - name: a storm of overflows
    interval: 30s
    input_series:
      - {series: 'coexistd_overflows_total{node="n1"}', values: "0+300x30"}
      - {series: 'coexistd_overflows_total{node="n2"}', values: "0+3x30"}
    alert_rule_test:
      - alertname: CoexistdOverflows
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, node: n1}
            exp_annotations:
              summary: "The radio of n1 keeps losing samples"
              description: "Lower radio.sample_rate, or give the radio a USB bus of its own."

  - name: a large correction
    interval: 30s
    input_series:
      - {series: 'coexistd_protected_correction_db{receiver="pu"}', values: "6x30"}
      - {series: 'coexistd_protected_correction_db{receiver="other"}', values: "1x30"}
    alert_rule_test:
      - alertname: CoexistdLossesTooHopeful
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, receiver: pu}
            exp_annotations:
              summary: "pu hears more than the losses predict"
              description: "Run coexistd survey, or correct the losses."

  - name: a new bad message, not an old one
    interval: 30s
    input_series:
      - {series: 'coexistd_fleet_bad_messages_total{instance="h1"}', values: "0 0 1x9"}
      - {series: 'coexistd_fleet_bad_messages_total{instance="h2"}', values: "4x9"}
    alert_rule_test:
      - alertname: CoexistdBadMessages
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: h1}
            exp_annotations:
              summary: "h1 receives bad messages"
              description: "Check that all hosts run the same release, and who holds credentials."

  - name: a first fault
    interval: 30s
    input_series:
      - {series: 'coexistd_faults_total{instance="h1",kind="journal"}', values: "0 0 1x9"}
      - {series: 'coexistd_faults_total{instance="h1",kind="reload"}', values: "0x9"}
    alert_rule_test:
      - alertname: CoexistdFault
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: h1, kind: journal}
            exp_annotations:
              summary: "h1 had a journal fault"
              description: "The log has the cause: often a full disk, or a bad config on reload."

  - name: a policy that fails in two ways, and one that failed long ago
    interval: 30s
    input_series:
      - {series: 'coexistd_policy_fallbacks_total{instance="h1",cause="late"}', values: "0 0 1x40"}
      - {series: 'coexistd_policy_fallbacks_total{instance="h1",cause="resting"}', values: "0 0 0 5x40"}
      - {series: 'coexistd_policy_fallbacks_total{instance="h2",cause="died"}', values: "4x42"}
    alert_rule_test:
      - alertname: CoexistdPolicyFailing
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: h1}
            exp_annotations:
              summary: "The default solver has answered in place of your policy on h1"
              description: "Those plans are not your policy's. The log says whether it was late, died or printed nonsense."
      - alertname: CoexistdPolicyFailing
        eval_time: 15m
