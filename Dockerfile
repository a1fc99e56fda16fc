FROM python:3.11-slim

RUN useradd --create-home --uid 10001 farkas && install -d -o farkas /data
COPY pyproject.toml /source/
COPY app /source/app
COPY workers /source/workers
COPY solvers /source/solvers
RUN pip install --no-cache-dir /source && rm -r /source

USER farkas
WORKDIR /home/farkas
# On another model of processor numba compiles again: here, or in a scratch copy if the file system is read-only.
ENV NUMBA_CACHE_DIR=/home/farkas/kernels FARKAS_DATA_DIR=/data FARKAS_HOST=0.0.0.0
RUN farkas-server compile

EXPOSE 8000
ENTRYPOINT ["farkas-server"]
CMD ["serve"]
