from django.urls import include, path
from django.views.generic import RedirectView

from printsvc.web import account, job_pages, password_links, printing, provider_sign_in, queue_pages, sessions

urlpatterns = [
    path("", printing.start, name="print"),
    path("print/", printing.start, name="print-submit"),  # Every POST to "/" is IPP's.
    path("print/settings/", printing.switch_queue, name="print-settings"),
    path("print/preview/", printing.preview, name="print-preview"),
    path("sign-in/", sessions.sign_in, name="sign-in"),
    path("sign-in/oidc/", provider_sign_in.start, name="oidc-start"),
    path("sign-in/oidc/callback/", provider_sign_in.callback, name="oidc-callback"),
    path("forgot-password/", password_links.forgot, name="forgot-password"),
    path("set-password/<int:user_id>/<str:token>/", password_links.choose, name="set-password"),
    path("sign-out/", sessions.sign_out, name="sign-out"),
    path("my/jobs/", job_pages.my_jobs, name="my-jobs"),
    path("job/<int:job_id>/", job_pages.job, name="job"),
    path("job/<int:job_id>/preview.png", job_pages.preview, name="job-preview"),
    path("job/<int:job_id>/documents/<int:number>/", job_pages.document, name="job-document"),
    path("job/<int:job_id>/cancel/", job_pages.cancel, name="job-cancel"),
    path("job/<int:job_id>/hold/", job_pages.hold, name="job-hold"),
    path("job/<int:job_id>/release/", job_pages.release, name="job-release"),
    path("job/<int:job_id>/settle/", job_pages.settle, name="job-settle"),
    path("job/<int:job_id>/print-again/", job_pages.print_again, name="job-print-again"),
    path("job/<int:job_id>/move/", job_pages.move, name="job-move"),
    path("queues/", queue_pages.queue_list, name="queues"),
    path("queue/<str:name>/", queue_pages.queue, name="queue"),
    path("queue/<str:name>/release/", queue_pages.release, name="release"),
    path("queue/<str:name>/poster/", queue_pages.poster, name="poster"),
    path("connect/", queue_pages.connect, name="connect"),
    path("account/", account.account, name="account"),
    path("account/password/", sessions.change_password, name="change-password"),
    path("account/tokens/", account.create_token, name="create-token"),
    path("account/tokens/<int:token_id>/revoke/", account.revoke_token, name="revoke-token"),
    path("account/print-password/", account.create_print_password, name="create-print-password"),
    path("account/print-password/revoke/", account.revoke_print_password, name="revoke-print-password"),
    path("account/print-urls/", account.create_print_url, name="create-print-url"),
    path("account/print-urls/<int:url_id>/revoke/", account.revoke_print_url, name="revoke-print-url"),
    path("favicon.ico", RedirectView.as_view(url="/static/printsvc/icon-48.png"), name="favicon"),
    path("manage/", include("printsvc.web.manage.urls")),
]
