"""From the time stamps that a feed gives to a timeline that can be relied on."""
