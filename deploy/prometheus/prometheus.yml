global:
  scrape_interval: 15s
  evaluation_interval: 30s

rule_files:
  - alerts.yml

scrape_configs:
  # The alert DapsmonDown knows the daemon by this job's name.
  - job_name: dapsmon
    static_configs:
      - targets: ["dapsmon:9107"]

  # For collision risk, add the node exporter that reads the job's textfile.
  # - job_name: node
  #   static_configs:
  #     - targets: ["HOST:9100"]
