import { apache } from './apache.js';
import { bgl } from './bgl.js';
import { hdfs } from './hdfs.js';
import type { TextFormat } from './layout.js';
import { log4j } from './log4j.js';
import { openstack } from './openstack.js';
import { spark } from './spark.js';
import { syslog } from './syslog.js';
import { zookeeper } from './zookeeper.js';

/** Of those that read equally many of a file's first lines, the earlier wins. */
export const TEXT_FORMATS: readonly TextFormat[] = [hdfs, spark, zookeeper, bgl, openstack, apache, syslog, log4j];
