# For a tag such as v0.3.0, publishes the image and the chart to the repository's container registry,
# and the packages as a release.
name: Release

on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+"]

permissions: {}

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Check that the tag names this version
        run: |
          for field in version appVersion; do
            found=$(yq ".$field" helm/psync-relay/Chart.yaml)
            if [[ v$found != "$GITHUB_REF_NAME" ]]; then
              echo "The tag is $GITHUB_REF_NAME, but the chart's $field is $found." >&2
              exit 1
            fi
          done
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: 17
      - run: mvn -B -ntp verify

  publish:
    needs: test
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    permissions:
      contents: write
      packages: write
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: 17
      - uses: azure/setup-helm@v4
      - uses: docker/setup-qemu-action@v3
      - uses: docker/setup-buildx-action@v3
      - id: names
        name: Derive the names
        run: |
          registry=ghcr.io
          {
            echo "registry=$registry"
            echo "image=$registry/${GITHUB_REPOSITORY,,}"
            echo "charts=oci://$registry/${GITHUB_REPOSITORY_OWNER,,}/charts"
            echo "version=${GITHUB_REF_NAME#v}"
          } >>"$GITHUB_OUTPUT"
      - uses: docker/login-action@v3
        with:
          registry: ${{ steps.names.outputs.registry }}
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - name: Build the packages, with a chart that names the published image and manual
        env:
          IMAGE: ${{ steps.names.outputs.image }}
          ALERTS: ${{ github.server_url }}/${{ github.repository }}/blob/${{ github.ref_name }}/docs/alerts.md
        run: |
          yq -i '.image.repository = strenv(IMAGE) | .prometheusRule.runbookUrl = strenv(ALERTS)' helm/psync-relay/values.yaml
          mvn -B -ntp -DskipTests package
          mkdir -p target/release
          cp packaging/target/*.{tar.gz,deb} packaging/target/helm/*.tgz target/release/
          cd target/release
          sha256sum -- psync-relay* >SHA256SUMS
      - uses: docker/build-push-action@v6
        with:
          context: .
          file: deploy/Dockerfile
          platforms: linux/amd64,linux/arm64
          push: true
          tags: ${{ steps.names.outputs.image }}:${{ steps.names.outputs.version }}
          labels: org.opencontainers.image.source=${{ github.server_url }}/${{ github.repository }}
      - name: Publish the chart and the packages
        env:
          CHARTS: ${{ steps.names.outputs.charts }}
          GH_TOKEN: ${{ github.token }}
        run: |
          helm push target/release/*.tgz "$CHARTS"
          gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes target/release/*
