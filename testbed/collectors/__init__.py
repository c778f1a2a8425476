"""From what stations report to tables, metrics and the stored run. Collectors only listen."""
