"""How often the examination of a recording cries wolf, and how often it names and mends a mishap."""
