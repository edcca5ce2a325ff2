"""One assessment as a terminal table, JSON, a Prometheus textfile or an HTML report."""
