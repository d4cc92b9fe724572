import { apache } from './apache.js';
import { bgl } from './bgl.js';
import { hdfs } from './hdfs.js';
import type { Layout } from './layout.js';
import { log4j } from './log4j.js';
import { openstack } from './openstack.js';
import { spark } from './spark.js';
import { syslog } from './syslog.js';
import { zookeeper } from './zookeeper.js';

/** The layout that parses most of a file's first lines is chosen. In a tie, the earlier one here wins. */
export const LAYOUTS: readonly Layout[] = [hdfs, spark, zookeeper, bgl, openstack, apache, syslog, log4j];
