"""All that a document says outside its power tables: sentences, forms and other tables.

`labels` guesses what each figure is, and `subjects` which radio it is for. `reader` makes a `Statement` of the two.
"""
