"""ASTERIX CAT048 and CAT034: records, the blocks that hold them, and packet captures."""
