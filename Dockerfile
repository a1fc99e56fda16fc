FROM python:3.11-slim

# The group 0 is for platforms that run an image under a user ID of their own choice.
RUN useradd --create-home --uid 10001 farkas && install -d -o farkas -g 0 -m 770 /data /files
COPY pyproject.toml /source/
COPY app /source/app
COPY workers /source/workers
COPY solvers /source/solvers
# The kernels go beside the package, where every user can read them.
RUN pip install --no-cache-dir '/source[s3]' && rm -r /source && farkas-server compile

USER 10001
WORKDIR /home/farkas
ENV FARKAS_DATA_DIR=/data FARKAS_HOST=0.0.0.0

EXPOSE 8000
ENTRYPOINT ["farkas-server"]
CMD ["serve"]
