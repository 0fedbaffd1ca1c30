"""Serve what any page asks of the open folder: its files, its issued exhibits and its history."""

import datetime
from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, Depends, Response

from rfexposure import caps
from rfexposure.checking.assessor import Options
from rfexposure.diagnostics import InputError, gathering
from rfexposure.exhibit.stationery import Stationery
from rfexposure.exhibit.writing import ExhibitOptions, ExhibitWriter
from rfexposure.files.structure import Model, key
from rfexposure.rulebook.sources import digest, identity, is_shipped
from rfexposure.web.access import Body, Folder, OpenFolder, Rules, by_id, file_sent, json_body
from rfexposure.web.device_grid import manifest_view
from rfexposure.web.public_api import ExhibitFormat
from rfexposure.web.result_views import View
from rfexposure.workspace.contents import Product
from rfexposure.workspace.exhibits import issue_exhibits
from rfexposure.workspace.folder import Workspace
from rfexposure.workspace.records import Entry, Issue, references_in
from rfexposure.workspace.status import FolderStatus, IssueStatus

router = APIRouter()

_MOST_ENTRIES = 300
_MOST_LINES = 50


@router.get("/rules-stamp")
def rules_stamp(folder: Folder, rules: Rules) -> str:
    """Give a text that changes whenever the rules, the settings or the date could change a verdict."""
    files = dict.fromkeys(rules.files)
    faults = rules.misnamed()
    for source in rules.files:
        with gathering(faults):
            # A team's rules clear nothing once their examples fail, and the catalog does not list files of examples.
            for layer in () if is_shipped(source) else rules.layers(source):
                files[layer] = None
                if not is_shipped(layer) and (examples := rules.examples_beside(layer)):
                    files[examples] = None
    return f"{datetime.date.today()} {digest(tuple(files))} {folder.settings()} {list(map(str, faults))}"


@router.get("/folder")
def folder_view(folder: OpenFolder, rules: Rules) -> View | None:
    """Describe the open folder. Every page starts with this, so faulty files are left to the Products page."""
    if folder is None:
        return None
    try:
        chosen = [identity(each) for each in folder.assessor(rules).sources]
        settings = folder.settings().model_dump(include={"margin", "policy"}, exclude_none=True)
    except InputError:
        chosen, settings = [], {}
    profile = next(iter(folder.profiles()), None)
    return {"name": folder.root.name, "path": str(folder.root), "rules": chosen, "profile": profile, **settings}


@router.get("/product")
def read_product(name: str, folder: Folder) -> View:
    """Give a product's manifest as its file has it, for an exhibit. The Device page opens and saves by /device."""
    return {"manifest": manifest_view(folder.product(name).readable())}


@router.get("/document")
def read_document(name: str, folder: Folder) -> Response:
    """Send a file of the folder as a download, so that it cannot run as one of the workbench's pages."""
    headers = {"Content-Disposition": "attachment"}
    return Response(folder.read(name), media_type="application/octet-stream", headers=headers)


# ---- Issued exhibits


class IssueBody(Model):
    name: str
    version: str
    rules: list[str] = key("The rule sets, each of which gets an exhibit.", min_length=1, max_length=64)
    format: ExhibitFormat = "pdf"
    lab: str = key("The name of the laboratory, if not the profile's.", "", max_length=200)


class FileBody(Model):
    name: str
    base64: str


def issue_view(issue: Issue, status: IssueStatus | None = None) -> View:
    view = issue.record.model_dump(mode="json", include={"reference", "device", "by", "at"})
    view |= {"rule_set": issue.rule_set, "file": issue.file}
    if status:
        view |= {"state": status.state, "summary": status.summary, "changes": list(map(str, status.changes))}
    return view


@router.post("/issue")
def issue(body: Body[IssueBody], folder: Folder, rules: Rules) -> View:
    """Issue a product's exhibits, provided that its file is still the version that the page shows."""
    device = folder.product(body.name, body.version).readable()
    options = ExhibitOptions(profile=folder.stationery(), stationery=Stationery(lab=body.lab))
    assessor = folder.assessor(rules, Options(list(map(by_id, body.rules))))
    writer = ExhibitWriter(assessor, device, options)
    issues = issue_exhibits(folder, writer, body.name, body.format)
    warnings = [{"message": each.message, "help": each.help} for each in dict.fromkeys(writer.warnings)]
    return {"issued": [issue_view(each) for each in issues], "warnings": warnings}


@router.post("/recognise")
def recognise(
    body: Annotated[FileBody, Depends(json_body(2 * caps.PDF_FILE_BYTES))], folder: Folder, rules: Rules
) -> list[View]:
    """Say whether each of our exhibits in a file is still current. For any other file the list is empty."""
    references = references_in(file_sent(body.base64), body.name)
    if not references:
        return []
    products = folder.products()
    status = FolderStatus(folder, rules, products)
    known: dict[str, tuple[Issue, Product | None]] = {each.record.reference: (each, None) for each in status.strays}
    known |= {each.record.reference: (each, product) for product in products for each in status.issues_of(product)}
    return [_recognised(status, *known[each]) if each in known else {"reference": each} for each in references]


def _recognised(status: FolderStatus, issue: Issue, product: Product | None) -> View:
    if product is None:
        return issue_view(issue) | {"summary": "Its product is no longer in the folder."}
    try:
        view = issue_view(issue, status.of_issue(issue, product))
    except InputError as error:
        fault = error.diagnostics[0].message
        view = issue_view(issue) | {"summary": f"It cannot be held against its product: {fault}."}
    latest = [each for each in status.issues_of(product) if each.record.rule_set == issue.record.rule_set][-1]
    return view | {"product": product.name, "later": None if latest == issue else issue_view(latest)}


# ---- The history


class RestoreBody(Model):
    """The request restores the version of a file that `key` names. Without a key it removes the file."""

    file: str
    key: str | None


@router.get("/history")
def history(folder: Folder, name: str | None = None) -> list[View]:
    """List the latest saves and issues: of one product and of the rules and settings, or of the whole folder."""
    products = {each.name for each in folder.products()}
    files = dict.fromkeys([*folder.history.files(), *folder.rule_files(), *filter(None, [name])])
    wanted = [each for each in files if name in (None, each) or (each not in products and not folder.is_product(each))]
    views = [view for file in wanted for view in _versions(folder, file)]
    for each in folder.issued.read()[0]:
        if name in (None, each.record.product):
            views.append(issue_view(each) | {"action": "issued"})
    views.sort(key=lambda view: datetime.datetime.fromisoformat(view["at"]).timestamp())
    return views[::-1][:_MOST_ENTRIES]


def _versions(folder: Workspace, file: str) -> Iterator[View]:
    present = folder.text(file)
    for each in folder.history.keys(file)[-_MOST_ENTRIES:]:
        try:
            entry = folder.history.entry(file, each)
        except InputError as error:
            fault = f"{error.diagnostics[0].place}: {error.diagnostics[0].message}"
            yield {"action": "unreadable", "file": file, "at": datetime.datetime.now().isoformat(), "changes": [fault]}
            continue
        can_take_back = entry.action == "created" and present is not None and not folder.is_product(file)
        yield _entry_view(entry) | {"key": None if entry.text in (None, present) else each, "take_back": can_take_back}
    if unrecorded := folder.outside_edit(file):
        yield _entry_view(unrecorded)


def _entry_view(entry: Entry) -> View:
    action = "vanished" if entry.action == "outside" and entry.text is None else entry.action
    view: View = {"action": action, "file": entry.file, "by": entry.by, "at": entry.at.isoformat()}
    for name, changes in (("changes", entry.changes), ("verdicts", entry.verdicts)):
        more = len(changes) - _MOST_LINES
        view[name] = [*map(str, changes[:_MOST_LINES]), *([f"and {more} more"] if more > 0 else [])]
    return view


@router.post("/restore-version")
def restore_version(body: Body[RestoreBody], folder: Folder) -> View:
    folder.restore_version(body.file, body.key)
    return {"file": body.file}
