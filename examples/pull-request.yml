# Copy to .github/workflows/pull-request.yml. It runs the suite before and after a change, and fails on a regression,
# a failed run, a broken limit, or a run that has no successor.
name: pull request

on: pull_request

permissions:
  contents: read

jobs:
  verdict:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          ref: ${{ github.event.pull_request.base.sha }}
      - uses: actions/setup-node@v4
        with: { node-version: 22, cache: npm }
      - run: npm ci
      # Status 1 is the verdict on the base branch, which is not this change's concern.
      - run: npx kreplay batch workloads/nightly.yaml --out "$RUNNER_TEMP/base" || test $? = 1

      - uses: actions/checkout@v4
      - run: npm ci
      # The runs that the change cannot have affected are not made again.
      - run: mkdir -p results/change && cp -r "$RUNNER_TEMP/base/runs" results/change/
      - run: >
          npx kreplay batch workloads/nightly.yaml --out results/change --baseline "$RUNNER_TEMP/base"
          --gate --markdown "$GITHUB_STEP_SUMMARY" --junit results/change/junit.xml
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with: { name: report, path: results/change }
