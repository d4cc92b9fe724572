"""Bronze, Silver and Gold as a Spark user would write them, for the benchmark's clean, native events.

Usage: spark_baseline.py INPUT OUTPUT SCHEMA. Prints the seconds of each step as JSON.
It does less than alertpipe: no rejects, no Delta log, and only the first five sections of the context text.
"""

import json
import sys
import time

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

SEVERITIES = ["LOW", "MEDIUM", "HIGH", "CRITICAL"]
STATUSES = ["firing", "acknowledged", "resolved"]
FROM_SILVER = ["fingerprint", "alert_id", "application_id", "host_id", "alert_type", "severity", "suppressed_count"]


def start_spark():
    spark = (
        SparkSession.builder.master("local[*]")
        .config("spark.driver.memory", "4g")
        .config("spark.sql.session.timeZone", "UTC")
        .config("spark.sql.parquet.outputTimestampType", "TIMESTAMP_MICROS")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .getOrCreate()
    )
    # The default of 200 is meant for a cluster.
    spark.conf.set("spark.sql.shuffle.partitions", 2 * spark.sparkContext.defaultParallelism)
    return spark


def bronze(lines, schema):
    return (
        lines.select(F.from_json("value", schema).alias("event"), F.col("value").alias("_raw"))
        .select("event.*", "_raw")
        .withColumn("_source_file", F.input_file_name())
        .withColumn("_ingested_at", F.current_timestamp())
        .withColumn("event_date", F.to_date("timestamp"))
    )


def silver(events):
    def rank(column, order):
        return F.array_position(F.lit(order), F.col(column)).cast("int")

    def of_firings(column):
        return F.when(F.col("status") == "firing", column)

    identity = F.concat_ws("|", "alert_type", "application_id", "host_id", "labels")
    alerts = events.where("event_type = 'alert'").withColumn(
        "fingerprint", F.coalesce("fingerprint", F.substring(F.sha2(identity, 256), 1, 16))
    )
    from_first = ["alert_id", "application_id", "host_id", "alert_type", "severity", "threshold", "current_value"]
    firing = of_firings(F.struct("timestamp", *from_first))
    return (
        alerts.groupBy("fingerprint", F.window("timestamp", "5 minutes"))
        .agg(
            F.min(firing).alias("first"),
            F.max(firing).alias("last"),
            (F.count(firing) - 1).alias("suppressed_count"),
            F.max(of_firings(rank("severity", SEVERITIES))).alias("max_rank"),
            F.max(of_firings(F.col("current_value"))).alias("max_value"),
            F.max_by("status", F.struct("timestamp", rank("status", STATUSES))).alias("status"),
        )
        .where("suppressed_count >= 0")
        .select(
            "fingerprint",
            F.col("window.start").alias("window_start"),
            F.col("window.end").alias("window_end"),
            *[f"first.{name}" for name in from_first],
            F.col("first.timestamp").alias("first_seen_timestamp"),
            F.col("last.timestamp").alias("last_seen_timestamp"),
            "suppressed_count",
            F.element_at(F.lit(SEVERITIES), F.col("max_rank")).alias("max_severity"),
            "max_value",
            F.col("last.current_value").alias("last_value"),
            "status",
        )
    )


def in_lookbacks(events, incidents):
    """Each event with every incident whose lookback holds it."""
    # Spark has no range join. Without the hour as a key, it would try all pairs within an application.
    hour = F.floor(F.unix_seconds("alert_timestamp") / 3600)
    lookbacks = incidents.select(
        "incident_id",
        "application_id",
        F.col("alert_id").alias("own_alert_id"),
        (F.col("alert_timestamp") - F.expr("interval 60 minutes")).alias("since"),
        F.col("alert_timestamp").alias("until"),
        F.explode(F.array(hour - 1, hour)).alias("hour"),
    )
    return (
        events.withColumn("hour", F.floor(F.unix_seconds("timestamp") / 3600))
        .join(F.broadcast(lookbacks), ["application_id", "hour"])
        .where("timestamp between since and until")
    )


def deployment_evidence(deployments):
    deployment = F.struct("timestamp", "deployment_id", "version", "change_type")
    return deployments.groupBy("incident_id").agg(F.sort_array(F.collect_list(deployment)).alias("deployments"))


def log_evidence(problems):
    def by_code(level):
        entry = F.when(level & F.col("error_code").isNotNull(), F.struct("error_code", "count"))
        return F.collect_list(entry)

    def uncoded(level):
        return F.sum(F.when(level & F.col("error_code").isNull(), F.col("count")).otherwise(0))

    is_warning = F.col("log_level") == "WARN"
    return (
        problems.groupBy("incident_id", "log_level", "error_code")
        .count()
        .groupBy("incident_id")
        .agg(
            by_code(~is_warning).alias("errors"),
            by_code(is_warning).alias("warnings"),
            uncoded(is_warning).alias("uncoded_warnings"),
            uncoded(~is_warning).alias("uncoded_errors"),
        )
    )


def metric_evidence(readings):
    statistics = {
        "min": F.min("metric_value"),
        "avg": F.avg("metric_value"),
        "max": F.max("metric_value"),
        # No two generated readings share an instant, and a tie-breaker would cost Spark its hash aggregation.
        "first": F.min_by("metric_value", "timestamp"),
        "last": F.max_by("metric_value", "timestamp"),
        "count": F.count("*"),
    }
    return (
        readings.groupBy("incident_id", "metric_name")
        .agg(*[value.alias(name) for name, value in statistics.items()])
        .groupBy("incident_id")
        .agg(F.map_from_entries(F.collect_list(F.struct("metric_name", F.struct(*statistics)))).alias("metrics"))
    )


def prior_alerts(firings):
    return firings.where("alert_id <> own_alert_id").groupBy("incident_id").agg(F.count("*").alias("prior"))


def context_text():
    def number(column, unit=""):
        return F.expr(f"coalesce(format_number({column}, '0.00') || '{unit}', 'N/A')")

    def bullets(lines):
        return F.when(F.size(lines) > 0, F.concat(F.lit("  - "), F.array_join(lines, "\n  - "))).otherwise("  None")

    def deployment_line(deployment):
        at = F.date_format(deployment.timestamp, "yyyy-MM-dd'T'HH:mm:ss")
        return F.format_string("%s deployed at %s (%s)", deployment.version, at, deployment.change_type)

    commonest_first = F.sort_array(
        F.transform("errors", lambda error: F.struct((-error["count"]).alias("negated"), error.error_code.alias("code")))
    )
    error_lines = F.transform(commonest_first, lambda e: F.format_string("%s: %d occurrences", e.code, -e.negated))
    metric_lines = F.array(
        F.concat(F.lit("CPU max: "), number("summary.cpu_max", "%")),
        F.concat(F.lit("CPU avg: "), number("summary.cpu_avg", "%")),
        F.concat(F.lit("Memory max: "), number("summary.memory_max", "%")),
        F.concat(F.lit("Error rate max: "), number("summary.error_rate_max")),
    )
    has_metrics = F.coalesce("summary.cpu_max", "summary.memory_max", "summary.error_rate_max").isNotNull()
    return F.format_string(
        "Incident Alert:\n%s triggered on %s %s\nCurrent value: %s Threshold: %s\n\nRecent Deployments:\n%s\n\n"
        "Error Summary (last 60 mins):\n%s\n\nMetric Summary:\n%s\n\nPrior alerts in window: %d",
        "alert_type",
        "application_id",
        "host_id",
        number("current_value"),
        number("threshold"),
        bullets(F.transform("deployments", deployment_line)),
        bullets(error_lines),
        bullets(F.when(has_metrics, metric_lines)),
        "prior_alert_count",
    )


def gold(events, alerts):
    key = F.concat_ws("|", "fingerprint", F.date_format("alert_timestamp", "yyyy-MM-dd'T'HH:mm:ss.SSSSSS'Z'"))
    incidents = alerts.withColumnRenamed("first_seen_timestamp", "alert_timestamp").withColumn(
        "incident_id", F.substring(F.sha2(key, 256), 1, 16)
    )
    joined = incidents
    for summarize, condition in [
        (deployment_evidence, "event_type = 'deployment'"),
        (log_evidence, "event_type = 'log' and log_level in ('WARN', 'ERROR')"),
        (metric_evidence, "event_type = 'metric'"),
        (prior_alerts, "event_type = 'alert' and status = 'firing'"),
    ]:
        joined = joined.join(summarize(in_lookbacks(events.where(condition), incidents)), "incident_id", "left")

    metrics = F.col("metrics")
    summary = F.struct(
        metrics["cpu_percent"]["max"].alias("cpu_max"),
        metrics["cpu_percent"]["avg"].alias("cpu_avg"),
        metrics["memory_percent"]["max"].alias("memory_max"),
        metrics["error_rate"]["max"].alias("error_rate_max"),
    )
    warnings = F.struct(F.map_from_entries("warnings").alias("warnings"), "uncoded_warnings", "uncoded_errors")
    has_warnings = F.size("warnings") + F.col("uncoded_warnings") + F.col("uncoded_errors") > 0
    return joined.withColumns({"summary": summary, "prior_alert_count": F.coalesce("prior", F.lit(0))}).select(
        "incident_id",
        "alert_timestamp",
        *FROM_SILVER,
        F.to_json("deployments").alias("correlated_deployments"),
        F.when(F.size("errors") > 0, F.to_json(F.map_from_entries("errors"))).alias("error_summary"),
        F.to_json("summary", {"ignoreNullFields": "false"}).alias("metric_summary"),
        "prior_alert_count",
        F.to_json("metrics").alias("metric_stats"),
        F.when(has_warnings, F.to_json(warnings)).alias("warning_summary"),
        context_text().alias("incident_context_text"),
    )


def main(source, output, schema):
    marks = [time.monotonic()]
    spark = start_spark()
    marks.append(time.monotonic())
    bronze(spark.read.text(source), schema).write.partitionBy("event_date", "event_type").parquet(
        f"{output}/bronze_events"
    )
    marks.append(time.monotonic())
    events = spark.read.parquet(f"{output}/bronze_events")
    silver(events).write.parquet(f"{output}/silver_alerts")
    marks.append(time.monotonic())
    gold(events, spark.read.parquet(f"{output}/silver_alerts")).write.parquet(f"{output}/gold_incidents")
    marks.append(time.monotonic())
    spark.stop()
    steps = zip(["start-up", "Bronze", "Silver", "Gold"], marks, marks[1:])
    print(json.dumps({name: end - start for name, start, end in steps}))


if __name__ == "__main__":
    main(*sys.argv[1:])
