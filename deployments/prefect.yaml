# `windindex serve` deploys this file. For a server of your own, see docs/operating.md.
name: windindex

# The flows are imported from the installed package, so nothing is pulled. An entrypoint with a colon
# would put the working folder first on the import path.
pull: []

definitions:
  pool: &pool
    name: windindex
    # Like "/opt/windindex/bin/python -P -m prefect.engine". Without it, Prefect's worker writes its
    # whole environment to a temporary file for each run, so CDSAPI_KEY must not be in it.
    job_variables:
      command: "{{ $WINDINDEX_RUN_COMMAND }}"
  # Read at deploy time. They must be absolute: each run starts in a folder that is then removed.
  paths: &paths
    data_dir: "{{ $WINDINDEX_DATA_DIR }}"
    config: "{{ $WINDINDEX_CONFIG }}"
  # Between deployments, the worker's limit of 1 and the data folder's lock keep writers apart.
  one_at_a_time: &one_at_a_time
    limit: 1
    collision_strategy: ENQUEUE

deployments:
  - name: monthly-index
    description: Publishes last month on the 8th, and tries daily until it has. Later days download nothing new.
    entrypoint: flows.monthly_index.monthly_index
    work_pool: *pool
    parameters:
      <<: *paths
      may_backfill: true
    concurrency_limit: *one_at_a_time
    schedules:
      - {slug: from-the-8th, cron: "0 6 8-31 * *", timezone: Europe/Copenhagen}

  - name: revision-check
    description: Fetches final data and missed months on the days when the monthly index does not run.
    entrypoint: flows.revision_check.revision_check
    work_pool: *pool
    parameters: *paths
    concurrency_limit: *one_at_a_time
    schedules:
      - {slug: first-week, cron: "0 6 1-7 * *", timezone: Europe/Copenhagen}

  # No concurrency limit: Prefect ends a limited run when the server is away for five minutes.
  - name: backfill
    description: Downloads what the archive lacks. Run it on demand.
    entrypoint: flows.backfill.backfill
    work_pool: *pool
    parameters: *paths

  - name: durations
    description: Refits the strong-wind statistics of the stations that the settings list.
    entrypoint: flows.durations.durations
    work_pool: *pool
    parameters: *paths
    concurrency_limit: *one_at_a_time
    schedules:
      - {slug: monthly, cron: "0 4 10 * *", timezone: Europe/Copenhagen}

  - name: downscale
    description: Refits the factors of the stations that the settings list.
    entrypoint: flows.downscale.downscale
    work_pool: *pool
    parameters: *paths
    concurrency_limit: *one_at_a_time
    schedules:
      - {slug: monthly, cron: "30 4 10 * *", timezone: Europe/Copenhagen}
