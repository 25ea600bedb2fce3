# Prometheus rules for Switchpoint. Name this file under `rule_files`, and fit the times to your trade.
groups:
  - name: switchpoint
    rules:
      - alert: SwitchpointNoBookings
        expr: min by (job) (switchpoint_last_booking_age_seconds) > 6 * 3600
        labels: {severity: page}
        annotations:
          summary: No booking has come for six hours. Check the links that send them.

      - alert: SwitchpointAdviceInDoubt
        expr: max by (job, kind) (switchpoint_warnings) > 0
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value }} warnings of the kind {{ $labels.kind }}. GET /actions names them."

      - alert: SwitchpointStoreFails
        expr: sum by (job) (rate(switchpoint_store_errors_total{store="events"}[5m])) > 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: The store is down or full, so bookings are being refused. The log has the cause.

      - alert: SwitchpointSeasonCacheTooSmall
        expr: sum by (job, instance) (increase(switchpoint_season_cache_evictions_total[30m])) > 0
        for: 2h
        labels: {severity: ticket}
        annotations:
          summary: Seasons are read from the store again and again. Raise SWITCHPOINT_SEASON_CACHE_MB.
