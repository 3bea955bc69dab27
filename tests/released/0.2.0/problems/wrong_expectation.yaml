system: {type: impulsive, A: -1, J: 2}
dwell_time: {min: 1}
expect:
  - {run: analyze, verdict: unstable}
