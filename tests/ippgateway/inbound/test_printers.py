import pytest

from ippcodec import Attributes, Status, Tag, attribute
from ippcodec import Operation as Op
from jobs import catalog
from jobs.fleet import printer_health, queues
from jobs.models import Printer
from jobs.states import PrinterState


def test_a_repeated_request_takes_two_queries(ipp, django_assert_num_queries):
    ipp.printer()
    with django_assert_num_queries(2):
        ipp.printer()


def test_kept_replies_are_bounded(ipp, office):
    for number in range(40):
        ipp.printer(f"acme-{number}")
    assert 0 < sum(map(len, catalog.by_name(office).memo.values())) < 20


def test_a_reply_follows_every_change(ipp, admin, office):
    def seen():
        printer = ipp.printer()
        names = "printer-state", "printer-state-reasons", "printer-is-accepting-jobs", "queued-job-count"
        return [printer.first(name) for name in (*names, "printer-location")]

    queues.update(admin, office, location="Hall")
    assert seen() == [PrinterState.IDLE, "none", True, 0, "Hall"]
    boss = ipp.signed_in(admin)
    ipp.create()
    boss.ok(Op.PAUSE_PRINTER)
    boss.ok(Op.DISABLE_PRINTER)
    assert seen() == [PrinterState.STOPPED, "paused", False, 1, "Hall"]
    assert ipp(Op.CREATE_JOB).status == Status.NOT_ACCEPTING_JOBS
    boss.ok(Op.RESUME_PRINTER)
    boss.ok(Op.ENABLE_PRINTER)
    boss.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"printer-location": "Attic"})
    assert seen() == [PrinterState.IDLE, "none", True, 1, "Attic"]


@pytest.mark.parametrize(
    ("requested", "present", "absent"),
    [
        (["all"], {"printer-name", "media-ready", "printer-state"}, {"media-col-database"}),
        (["all", "media-col-database"], {"printer-name", "media-col-database"}, set()),
        (
            ["job-template"],
            {"copies-default", "media-col-supported", "media-ready"},
            {"printer-state", "printer-name"},
        ),
        (
            ["printer-description"],
            {"printer-state", "document-format-supported"},
            {"sides-supported", "media-ready"},
        ),
        (["printer-up-time", "acme-mood"], {"printer-up-time"}, {"printer-state", "printer-current-time"}),
    ],
)
def test_requested_attributes_takes_names_and_groups(ipp, requested, present, absent):
    assert set(ipp.printer(*requested).names()) & (present | absent) == present


@pytest.mark.parametrize(
    ("host", "secure", "target", "uris"),
    [
        (
            "print.example:8631",
            False,
            "ipp://localhost",
            ["ipp://print.example:8631", "ipps://print.example:8631"],
        ),
        ("print.example", True, "ipps://print.example:443", ["ipps://print.example:443"]),
        ("print.example", True, "ipp://localhost", ["ipps://print.example:443"]),
        (
            "print.example",
            False,
            "ipp://print.example",
            ["ipp://print.example:631", "ipps://print.example:631"],
        ),
        ("localhost:8631", True, "ipps://127.0.0.1:8631", ["ipps://127.0.0.1:8631"]),
        ("localhost:8631", True, "ipps://[::1]:8631", ["ipps://[::1]:8631"]),
        ("localhost:8631", True, "ipps://elsewhere.example:8631", ["ipps://localhost:8631"]),
        ("[fe80::1%eth0]:631", True, "ipps://localhost", ["ipps://[fe80::1]:631"]),
    ],
)
def test_uris_carry_the_clients_scheme_and_host(ipp, host, secure, target, uris):
    client = ipp.but(secure=secure, meta={"HTTP_HOST": host})
    printer = client.ok(Op.GET_PRINTER_ATTRIBUTES, f"{target}/printers/office").printer
    assert printer.all("printer-uri-supported") == [f"{uri}/printers/office" for uri in uris]
    assert printer.all("uri-security-supported") == [
        "tls" if uri.startswith("ipps") else "none" for uri in uris
    ]
    assert printer.first("printer-more-info") == uris[0].replace("ipp", "http") + "/queue/office/"


def test_the_printers_supplies_are_given_in_both_forms(ipp):
    markers = {
        "marker-names": ["Black", "Waste"],
        "marker-levels": [40, -1],
        "marker-colors": ["#000000", "none"],
    }
    status = Attributes.of({"printer-state": 3, "marker-types": ["toner", "waste-toner"], **markers})
    printer_health.answered(Printer.objects.get(), status)
    printer = ipp.printer()
    assert printer.all("marker-names") == printer.all("printer-supply-description") == ["Black", "Waste"]
    assert printer.first("marker-levels") == 40
    assert printer.all("marker-levels")[1] < 0
    toner, waste = printer.all("printer-supply")
    assert b"type=toner;" in toner
    assert b"level=40;" in toner
    assert b"class=receptacleThatIsFilled;type=wasteToner;" in waste


def test_an_admin_sets_descriptions_and_defaults(ipp, admin):
    boss = ipp.signed_in(admin)
    changes = {
        "printer-info": "By the lift",
        "printer-geo-location": "geo:52.5,13.4",
        "printer-organization": "Acme",
        "copies-default": 2,
        "media-default": "na_letter_8.5x11in",
    }
    boss.ok(
        Op.SET_PRINTER_ATTRIBUTES, printer={"media-col-default": ipp.printer().first("media-col-default")}
    )
    boss.ok(Op.SET_PRINTER_ATTRIBUTES, printer=changes)
    printer = ipp.printer()
    assert {name: printer.first(name) for name in changes} == changes
    assert changes.keys() <= set(printer.all("printer-settable-attributes-supported"))


@pytest.mark.parametrize(
    ("change", "status", "tag"),
    [
        (attribute("printer-state", 5), Status.ATTRIBUTES_NOT_SETTABLE, Tag.NOT_SETTABLE),
        (
            attribute("acme-mood", 1, tag=Tag.INTEGER),
            Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED,
            Tag.UNSUPPORTED,
        ),
        (attribute("sides-default", "three-sided"), Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED, Tag.KEYWORD),
        (attribute("printer-location", "x" * 128), Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED, Tag.TEXT),
    ],
)
def test_one_refused_printer_attribute_leaves_all_unchanged(ipp, admin, change, status, tag):
    answer = ipp.signed_in(admin)(Op.SET_PRINTER_ATTRIBUTES, printer={"printer-info": "New", "a": change})
    assert (answer.status, [(a.name, a.tag) for a in answer.unsupported]) == (status, [(change.name, tag)])
    assert ipp.printer().first("printer-info") != "New"


def test_supported_values_are_those_before_anything_is_enforced(ipp, admin, office):
    sides = ipp.printer().all("sides-supported")
    queues.update(admin, office, enforced=Attributes.of({"sides": "one-sided"}))
    assert ipp.printer().all("sides-supported") == ["one-sided"] != sides
    assert ipp.signed_in(admin).ok(Op.GET_PRINTER_SUPPORTED_VALUES).printer.all("sides-supported") == sides


def test_identify_printer_reaches_the_device(ipp, device):
    action = ipp.printer().first("identify-actions-supported")
    answer = ipp(Op.IDENTIFY_PRINTER, identify_actions=[action, "dance"], message="Here")
    assert answer.unsupported.all("identify-actions") == ["dance"]
    (sent,) = [request for request in device.requests if request.code == Op.IDENTIFY_PRINTER]
    assert sent.message.groups[0].attributes.all("identify-actions") == [action]


def test_cups_lists_queues_and_knows_the_default(ipp, admin, office):
    queues.create(admin, name="annex", printers=[office], location="Yard")

    def listed(operation, **given):
        return [p.first("printer-name") for p in ipp.but(path="/").ok(operation, None, **given).printers]

    assert listed(Op.CUPS_GET_PRINTERS) == ["annex", "office"]
    assert (
        listed(Op.CUPS_GET_PRINTERS, limit=1)
        == listed(Op.CUPS_GET_PRINTERS, printer_location="yard")
        == ["annex"]
    )
    assert listed(Op.CUPS_GET_PRINTERS, a=attribute("first-printer-name", "b", tag=Tag.NAME)) == ["office"]
    assert listed(Op.CUPS_GET_CLASSES) == []
    assert listed(Op.CUPS_GET_DEFAULT) == ["office"]
    ipp.signed_in(admin).but(path="/admin/").ok(Op.CUPS_SET_DEFAULT, "ipp://localhost/printers/annex")
    assert listed(Op.CUPS_GET_DEFAULT) == ["annex"]
