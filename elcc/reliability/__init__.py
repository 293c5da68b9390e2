"""Reliability of one region, hour by hour: the engines behind `need(mix)`."""
