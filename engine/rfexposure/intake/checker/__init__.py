"""The checker holds any manifest against a lab's document, and lists the doubts that the document leaves.

It is the one trusted part of reading a document, so it goes by values: words may add a doubt, and remove none.

1. `figures` finds the numbers and units in a text, and `lines` all those of a document.
2. `manifest_rows` works out which figures the manifest's rows give, and `quotations` which are the regulation's.
3. `doubts` makes a doubt of each figure that is left, and `figure_trials` says how to try it.
4. `unstated` adds the doubts that have no figure, such as whatever makes the result milder.

Whether a doubt matters depends on the rule set, so `assessment.document_doubts` tries them at each assessment.
"""
