"""Reading what people save: text in any usual encoding, and tables of measurements."""
