# Prometheus alert rules. They expect the scrape job to be named puppet-enc.
groups:
  - name: puppet-enc
    rules:
      - alert: PuppetEncDown
        expr: up{job="puppet-enc"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is down, so its puppetserver compiles no catalogs"

      - alert: PuppetEncStoreFailing
        expr: puppet_enc_consul_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot follow Consul: answers may be stale, and new hosts fail"

      - alert: PuppetEncMirrorExpiring
        expr: puppet_enc_stale_seconds > 0.75 * puppet_enc_max_stale_seconds
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is near --max-stale, after which every lookup fails"

      - alert: PuppetEncSuddenLoss
        expr: puppet_enc_lost_documents > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $value }} documents vanished from the store; run puppet-enc restore, or puppet-enc accept-loss"

      - alert: PuppetEncLookupsUnavailable
        expr: rate(puppet_enc_lookups_total{outcome="unavailable"}[5m]) > 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "Puppet runs are failing on {{ $labels.instance }}; its log has the cause"

      - alert: PuppetEncInvalidDocuments
        expr: max by (kind) (puppet_enc_invalid_documents) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} {{ $labels.kind }} documents are invalid; run puppet-enc problems"

      - alert: PuppetEncSlow
        expr: histogram_quantile(0.99, rate(puppet_enc_lookup_duration_seconds_bucket[5m])) > 0.25
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Lookups on {{ $labels.instance }} are slow; check Consul's load, or use --reads cached"

      - alert: PuppetEncSnapshotFailing
        expr: puppet_enc_snapshot_failing == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot save its snapshot; check the disk under --state-dir"

      - alert: PuppetEncHistoryFailing
        expr: puppet_enc_history_failing == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot write its history; its log says why"

      - alert: PuppetEncLogLinesLost
        expr: increase(puppet_enc_log_lines_lost_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is losing log and audit lines; check the log's disk or its reader"

      - alert: PuppetEncRevocationFailed
        expr: increase(puppet_enc_revocations_total{outcome="failed"}[15m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "A destroyed machine's certificate may still work; see the audit log of {{ $labels.instance }}"

      - alert: PuppetEncRevocationsWaiting
        expr: max(puppet_enc_machine_problems{kind="unrevoked"}) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value }} machines have gone and keep their certificates; run puppet-enc problems --kind unrevoked"

      - alert: PuppetEncKeysLost
        expr: max(puppet_enc_machine_problems{kind="lost-key"}) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $value }} hosts or groups that Terraform declares have no key; run terraform apply"

      - alert: PuppetEncMachinesToCheck
        expr: puppet_enc_machine_problems{kind="machine"} > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "Declared machines need attention; run puppet-enc problems --kind machine against {{ $labels.instance }}"
