FROM python:3.11-slim

ENV SWITCHPOINT_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/var/cache/switchpoint \
    PYTHONUNBUFFERED=1

WORKDIR /src
COPY pyproject.toml README.md deploy/constraints.txt ./
COPY solvers solvers
COPY api_schemas api_schemas
COPY service service
RUN pip install --no-cache-dir -c constraints.txt . \
    && useradd --uid 10001 --no-create-home switchpoint \
    && install -d -o switchpoint /data /var/cache/switchpoint

USER 10001
WORKDIR /data
# Compile the kernels now. They are compiled again at start only on another kind of processor.
RUN python -c "import service.app; service.app.load_kernels()"

# Without Redis, the bookings are here. Give it a name: docker run -v switchpoint-data:/data
VOLUME /data

EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=3s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/readyz', timeout=2)"]
ENTRYPOINT ["switchpoint"]
CMD ["serve", "--host", "0.0.0.0"]
