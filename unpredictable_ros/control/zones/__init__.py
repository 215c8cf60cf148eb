"""Rest zones: places where pace and lanes leave the robot alone. `files.py` reads them, and `area.py` uses them."""
