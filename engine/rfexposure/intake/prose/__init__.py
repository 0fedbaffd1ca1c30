"""This package reads all that a document says outside its power tables: sentences, forms and other tables.

`labels` guesses what each figure is and which radio it is for, and `passage_reader` makes a `Statement` of that.
"""
