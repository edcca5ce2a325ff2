"""What users choose, in the configuration file and in flags. Only the file's modules import pydantic."""
