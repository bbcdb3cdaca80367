# A gateway on Postgres, for this machine only. docs/operations.md says how to start it.
services:
  gateway:
    build: .
    environment:
      FRAMEGATE_DATABASE_URL: postgres://framegate:${POSTGRES_PASSWORD:?set it to letters and digits}@database/framegate
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - gateway:/data
    depends_on:
      database:
        condition: service_healthy
    # Running requests get two minutes to finish.
    stop_grace_period: 130s
    restart: unless-stopped

  database:
    image: postgres:15
    environment:
      POSTGRES_USER: framegate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to letters and digits}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username framegate
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  gateway:
  database:
