"""The expression language of rule files: its grammar, its dimension checker and its one evaluator."""
