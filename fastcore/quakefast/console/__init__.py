"""What a run tells its user: progress, advice and the summary."""
