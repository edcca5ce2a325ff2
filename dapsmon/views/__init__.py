"""The status page and the replay report: one set of templates and scripts for both."""
