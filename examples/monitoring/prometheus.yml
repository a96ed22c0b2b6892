# Scrapes one coexistd on this host. For a fleet, list every host as a target.
global:
  scrape_interval: 2s
  evaluation_interval: 10s

rule_files:
  - alerts.yml

scrape_configs:
  # The alerts and the dashboard go by this job name.
  - job_name: coexistd
    static_configs:
      - targets: ["127.0.0.1:9752"]
