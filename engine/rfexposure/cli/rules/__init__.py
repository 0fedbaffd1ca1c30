"""rfx rules"""

from rfexposure.cli.commands import new_app
from rfexposure.cli.rules import checking, comparing, reading, writing

command = new_app("Read, check, compare and start rule files.\n\nEach is named by its id, id@edition or path.")
command.command("list")(reading.list_rules)
command.command("show")(reading.show)
command.command("lint")(checking.lint)
command.command("test")(checking.test)
command.command("diff")(comparing.diff)
command.command("impact")(comparing.impact)
command.command("new")(writing.new)
command.command("export")(writing.export)
