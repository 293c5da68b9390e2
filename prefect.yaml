# The scheduled cycle, for a Prefect work pool. Copy this file, set the pool, the paths and the time
# zone, and run `prefect deploy --all`. The pool's workers need elcc installed, and the paths below.
name: elcc

deployments:
  - name: accreditation
    entrypoint: elcc.flows.schedule.scheduled_accreditation
    description: Publishes each delivery year once.
    concurrency_limit: 1
    pull: []
    work_pool:
      name: elcc
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          GX_ANALYTICS_ENABLED: "false"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
    schedules:
      - cron: "0 2 1 12 *"
        timezone: America/New_York # the study's
    parameters:
      study: /srv/accreditation/study.toml
      out: /srv/accreditation/filings
      ledger: /srv/accreditation/ledger
