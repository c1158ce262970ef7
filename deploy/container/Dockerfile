# From the repository's root: docker build -f deploy/container/Dockerfile -t opcua-autotuner:0.1.0 .
FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/autotuner \
    && /opt/autotuner/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home autotuner \
    && install -d -o autotuner -g autotuner -m 700 /var/lib/autotuner
COPY --from=build /opt/autotuner /opt/autotuner
ENV PATH=/opt/autotuner/bin:$PATH PYTHONUNBUFFERED=1 MPLCONFIGDIR=/tmp/matplotlib
USER 10001:10001
ENTRYPOINT ["autotuner"]
CMD ["run", "/etc/autotuner/plant.yaml", "--log-format", "json"]
