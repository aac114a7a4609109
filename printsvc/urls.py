from django.urls import include, path

from printsvc import health, metrics

urlpatterns = [
    path("healthz", health.healthz),
    path("metrics", metrics.metrics),
    path("api/", include("printsvc.api.urls")),
    path("", include("printsvc.web.urls")),
    path("", include("ippgateway.inbound.urls")),
]
