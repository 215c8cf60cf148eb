"""Designs config/pace/stock.json anew, in about three minutes. Run it with the Python of an editable install."""

from unpredictable_ros.design.pace_stock import write_stock

if __name__ == "__main__":
    write_stock()
