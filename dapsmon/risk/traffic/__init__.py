"""From tables of traffic to what the models need: passings, pairs and crossings."""
