"""Everything under /api/."""

from django.http import HttpRequest, HttpResponse
from django.urls import include, path, re_path, resolve
from django.views.decorators.csrf import csrf_exempt
from rest_framework.routers import SimpleRouter

from printsvc.api import problems
from printsvc.api.audit import Audit
from printsvc.api.balances import Balances, Policy, Refunds
from printsvc.api.directory import Directory
from printsvc.api.discovered import DiscoveredPrinters
from printsvc.api.exports import JobExport
from printsvc.api.groups import Groups
from printsvc.api.identity import Identity
from printsvc.api.jobs import Jobs
from printsvc.api.mail import Mail
from printsvc.api.previews import Previews, Uploads
from printsvc.api.printers import Printers
from printsvc.api.problem_types import Kind, problem
from printsvc.api.queues import Queues
from printsvc.api.reference import ReferenceView
from printsvc.api.schema import SchemaView
from printsvc.api.usage import Usage, UsageJobs
from printsvc.api.user_imports import UserImports
from printsvc.api.users import UserActions, Users
from printsvc.api.webhooks import Webhooks

app_name = "api"


@csrf_exempt
def no_route(request: HttpRequest) -> HttpResponse:
    if not request.path.endswith("/") and (match := resolve(f"{request.path_info}/")).func is not no_route:
        # Not a redirect: many clients would follow a POST's with a GET, and seem to succeed.
        request.resolver_match = match
        return match.func(request, **match.kwargs)
    return problems.respond(problem(Kind.NOT_FOUND, "There is no such route. /api/v1/docs/ lists them."))


router = SimpleRouter()
router.register("jobs", Jobs, "job")
router.register("uploads", Uploads, "upload")
router.register("queues", Queues, "queue")
router.register("printers", Printers, "printer")
router.register("discovered-printers", DiscoveredPrinters, "discovered-printer")
router.register("users", Users, "user")
router.register("user-actions", UserActions, "user-action")
router.register("user-imports", UserImports, "user-import")
router.register("groups", Groups, "group")
router.register("balances", Balances, "balance")
router.register("refunds", Refunds, "refund")
router.register("webhooks", Webhooks, "webhook")

version_1 = [
    *router.urls,
    path("previews/", Previews.as_view({"post": "create"}), name="previews"),
    path("jobs/<int:id>/preview/", Previews.as_view({"get": "of_job"}), name="job-sheets"),
    path("usage/", Usage.as_view({"get": "report"}), name="usage"),
    path("usage/jobs/", UsageJobs.as_view({"get": "list"}), name="usage-jobs"),
    path("jobs/export/", JobExport.as_view({"get": "list"}), name="job-export"),
    path("audit/", Audit.as_view({"get": "list"}), name="audit"),
    path("directory/", Directory.as_view({"get": "retrieve"}), name="directory"),
    path("directory/test/", Directory.as_view({"post": "test"}), name="directory-test"),
    path("directory/sync/", Directory.as_view({"post": "sync"}), name="directory-sync"),
    path("mail/", Mail.as_view({"get": "list"}), name="mail"),
    path("mail/test/", Mail.as_view({"post": "test"}), name="mail-test"),
    path("policy/", Policy.as_view({"get": "retrieve", "patch": "partial_update"}), name="policy"),
    path("me/", Identity.as_view({"get": "retrieve"}), name="me"),
    path("schema/", SchemaView.as_view(), name="schema"),
    path("docs/", ReferenceView.as_view(), name="reference"),
]

urlpatterns = [path("v1/", include(version_1)), re_path("", no_route)]
