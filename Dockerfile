FROM python:3.12-slim AS build
WORKDIR /src
COPY requirements.txt .
RUN python -m venv /opt/printsvc && /opt/printsvc/bin/pip install --no-cache-dir -r requirements.txt
COPY . .
RUN /opt/printsvc/bin/pip install --no-cache-dir --no-deps .

FROM python:3.12-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        fonts-crosextra-caladea fonts-crosextra-carlito fonts-liberation fonts-noto-cjk fonts-noto-core \
        libreoffice-calc-nogui libreoffice-impress-nogui libreoffice-writer-nogui libseccomp2 \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/printsvc /opt/printsvc
RUN useradd --system --uid 10631 --home-dir /data printsvc && install -d -o printsvc -m 700 /data
ENV PATH=/opt/printsvc/bin:$PATH PRINTSVC_DATA_DIR=/data PYTHONUNBUFFERED=1
USER printsvc
VOLUME /data
EXPOSE 8631
CMD ["printsvc", "serve", "--host", "0.0.0.0", "--port", "8631"]
