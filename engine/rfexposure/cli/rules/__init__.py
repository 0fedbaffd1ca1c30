"""rfx rules"""

from rfexposure.cli.commands import new_app
from rfexposure.cli.rules import checking

command = new_app("Read, check, compare and start rule files. A rule set or policy is named by id, id@edition or path.")
command.command("lint")(checking.lint)
command.command("test")(checking.test)
