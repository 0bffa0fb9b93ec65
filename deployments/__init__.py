"""The Prefect deployments, and what an operator needs to keep them running."""
