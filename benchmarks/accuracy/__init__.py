"""How well the checks are calibrated, what they detect, and whom they accuse."""
