# Alerts for coexistd. docs/metrics.md lists them, and alerts_test.yml tests them.
groups:
  - name: coexistd
    rules:
      - alert: CoexistdDown
        expr: up{job="coexistd"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          description: "A HackRF can stay keyed after its process is killed. Check that the service has restarted."

      - alert: CoexistdLoopStalled
        expr: coexistd_healthy == 0
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: "A control loop on {{ $labels.instance }} has stalled"
          description: "/healthz says which."

      # Noise alone can be over the limit; that is no fault while we keep off the channel.
      - alert: CoexistdLimitExceeded
        expr: |
          coexistd_protected_margin_db < -0.1
            and coexistd_protected_active == 1
            and on (instance, channel) (coexistd_link_channel_info and on (instance, link) coexistd_link_transmitting == 1)
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.receiver }} on {{ $labels.channel }} is over its limit"
          description: "Run coexistd mute, then read the journal."

      # A measurement lapses at each change of power, so the range bridges the gaps.
      # Links on other channels count, unless the model too is over the limit: that is noise alone.
      - alert: CoexistdMeasuredLimitExceeded
        expr: |
          max_over_time(coexistd_protected_measured_margin_db[20s]) < -0.1
            and coexistd_protected_active == 1
            unless (
              coexistd_protected_margin_db < -0.1
                unless on (instance, channel) (coexistd_link_channel_info and on (instance, link) coexistd_link_transmitting == 1)
            )
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.receiver }} on {{ $labels.channel }} is measured over its limit"
          description: "Run coexistd mute, then check the losses and the monitor's calibration."

      - alert: CoexistdRadioDown
        expr: coexistd_device_state{state!="running"} == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The radio of {{ $labels.node }} is {{ $labels.state }}"
          description: "The log has the driver's error."

      - alert: CoexistdNoCoordinator
        expr: max by (zone) (coexistd_fleet_candidate * on (instance) group_left coexistd_coordinator_active) == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "Zone {{ $labels.zone }} has no coordinator"
          description: "All its transmitters are silent."

      - alert: CoexistdFleetDisconnected
        expr: coexistd_fleet_connected == 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is cut off from NATS"
          description: "Check the network, the server and the credentials."

      - alert: CoexistdProtectionLacking
        expr: coexistd_protection_lacking == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The zone of {{ $labels.instance }} lacks protection"
          description: "Run coexistd status on the coordinator for what is missing, and which hosts are the cause."

      - alert: CoexistdMarginUnverified
        expr: coexistd_protected_basis{basis="unverified"} == 1 and ignoring (basis) coexistd_protected_active == 1
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "The margin of {{ $labels.receiver }} on {{ $labels.channel }} is unverified"
          description: "Its monitor cannot measure our links, so they keep a precaution in hand. Check that it runs and does not clip."

      - alert: CoexistdChannelRelapsing
        expr: max by (channel) (increase(coexistd_node_channel_relapses_total[10m])) > 3.5
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.channel }} keeps being released and detected again"
          description: "Its primary user may be there all along, and barely heard. Raise sensing.release, or put a monitor nearer to it."

      - alert: CoexistdMemberLeftOut
        expr: coexistd_member_ready == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.node }} takes no part in its zone"
          description: "Run coexistd status on the coordinator for the reason."

      # increase() extrapolates, so equal counts can differ by a fraction.
      - alert: CoexistdSlowReaction
        expr: |
          increase(coexistd_reaction_time_seconds_count[10m])
            - ignoring (le) increase(coexistd_reaction_time_seconds_bucket{le="0.2"}[10m])
            > 0.5
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.node }} transmitted for over 200 ms after its last clear look"
          description: "Check sensing.period, and whether the host is overloaded."

      - alert: CoexistdLinkMuted
        expr: |
          min by (link) (coexistd_link_transmitting) == 0
            unless on (link) (coexistd_node_info and on (instance) coexistd_operator_mute == 1)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Link {{ $labels.link }} is silent"
          description: "Run coexistd status for the reason."

      - alert: CoexistdLinkFlapping
        expr: increase(coexistd_handovers_total[10m]) > 30
        labels:
          severity: warning
        annotations:
          summary: "Link {{ $labels.link }} keeps changing channel"
          description: "Raise solver.hold_off or sensing.release."

      - alert: CoexistdPolicyFailing
        expr: sum without (cause) (increase(coexistd_policy_fallbacks_total[10m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "The default solver has answered in place of your policy on {{ $labels.instance }}"
          description: "Those plans are not your policy's. The log says whether it was late, died or printed nonsense."

      - alert: CoexistdReceiverClipping
        expr: avg_over_time(coexistd_channel_clipped[5m]) > 0.5
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "A receiver clips on {{ $labels.channel }}"
          description: "The channel counts as occupied. Lower the receive gain, or fit an attenuator."

      - alert: CoexistdOverflows
        expr: rate(coexistd_overflows_total[2m]) > 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The radio of {{ $labels.node }} keeps losing samples"
          description: "Lower radio.sample_rate, or give the radio a USB bus of its own."

      - alert: CoexistdLossesTooHopeful
        expr: coexistd_protected_correction_db > 3
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.receiver }} hears more than the losses predict"
          description: "Run coexistd survey, or correct the losses."

      - alert: CoexistdBadMessages
        expr: increase(coexistd_fleet_bad_messages_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} receives bad messages"
          description: "Check that all hosts run the same release, and who holds credentials."

      - alert: CoexistdFault
        expr: increase(coexistd_faults_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} had a {{ $labels.kind }} fault"
          description: "The log has the cause: often a full disk, or a bad config on reload."
