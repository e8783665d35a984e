# For SLURM, with a file system that all nodes share: snakemake --profile profiles/slurm
# Name your account and partition with --default-resources slurm_account=NAME slurm_partition=NAME.
executor: slurm
# Jobs in the queue at once, and the most cores that one of them asks for.
jobs: 200
cores: 8
# Each attempt asks for twice the memory and time of the last.
retries: 2
keep-going: true
# Jobs of a stage that should take under a minute go into the queue this many at a time.
group-components:
  statistics: 16
  fingerprint: 16
  occurrence: 16
  search: 16
  cluster: 16
  waveforms: 16
  onsets: 16
  sweep: 16
  checksum: 16
# Seconds that a file written on a node may take to be seen here.
latency-wait: 60
quiet: [rules, progress]
