import com.fasterxml.jackson.databind.*;
import java.io.*;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.Future;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.*;
import org.apache.kafka.common.serialization.*;

/** Kafka's own clients, for the interop test: one JSON request a line on stdin, and one JSON reply on stdout. */
public class Driver {
  static final ObjectMapper JSON = new ObjectMapper();
  static final Map<String, Producer<byte[], byte[]>> PRODUCERS = new HashMap<>();
  static String broker;

  public static void main(String[] args) throws Exception {
    broker = args[0];
    var input = new BufferedReader(new InputStreamReader(System.in, "UTF-8"));
    for (String line; (line = input.readLine()) != null; ) {
      // A client of its own for each request, since the cluster may have been replaced.
      try (var admin = Admin.create(settings(Map.of()))) {
        Object result = answer(admin, JSON.readTree(line));
        System.out.println(JSON.writeValueAsString(Collections.singletonMap("result", result)));
      } catch (Exception error) {
        System.out.println(JSON.writeValueAsString(Map.of("error", error.toString())));
      }
    }
    System.exit(0);
  }

  static Object answer(Admin admin, JsonNode request) throws Exception {
    String topic = request.path("topic").asText();
    int partitions = request.path("partitions").asInt(1);
    switch (request.get("do").asText()) {
      case "create" -> {
        var created = new NewTopic(topic, partitions, (short) 1).configs(strings(request.path("config")));
        admin.createTopics(List.of(created)).all().get();
      }
      case "grow" -> admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(partitions))).all().get();
      case "delete" -> admin.deleteTopics(List.of(topic)).all().get();
      case "expire" -> {
        var before = RecordsToDelete.beforeOffset(request.get("before").asLong());
        admin.deleteRecords(Map.of(new TopicPartition(topic, 0), before)).all().get();
      }
      case "begin" -> producer(request).beginTransaction();
      case "commit" -> producer(request).commitTransaction();
      case "abort" -> producer(request).abortTransaction();
      case "send" -> send(producer(request), topic, request.get("messages"));
      case "offsets" -> {
        return committedOffsets(new TopicPartition(topic, 0));
      }
      default -> throw new IllegalArgumentException(request.toString());
    }
    return null;
  }

  static void send(Producer<byte[], byte[]> producer, String topic, JsonNode messages) throws Exception {
    var sent = new ArrayList<Future<RecordMetadata>>();
    for (JsonNode message : messages) {
      Long time = message.has("time") ? Long.valueOf(message.get("time").asLong()) : null;
      byte[] key = message.has("key") ? message.get("key").asText().getBytes("UTF-8") : null;
      var record = new ProducerRecord<>(topic, message.path("partition").asInt(), time, key, message.get("value").binaryValue());
      record.headers().add("sender", "driver".getBytes("UTF-8"));
      sent.add(producer.send(record));
    }
    producer.flush();
    for (var each : sent) each.get();
  }

  /** What Kafka's consumer sees under read committed. */
  static List<Long> committedOffsets(TopicPartition partition) {
    var config = settings(Map.of("isolation.level", "read_committed", "fetch.max.wait.ms", "50"));
    try (var consumer = new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      consumer.assign(List.of(partition));
      consumer.seekToBeginning(List.of(partition));
      long end = consumer.endOffsets(List.of(partition)).get(partition);
      var offsets = new ArrayList<Long>();
      while (consumer.position(partition) < end) {
        for (var record : consumer.poll(Duration.ofMillis(100))) offsets.add(record.offset());
      }
      return offsets;
    }
  }

  /** A transaction's producer is kept. Any other is closed by the next, so that none holds on to a deleted topic. */
  static Producer<byte[], byte[]> producer(JsonNode request) {
    var config = strings(request.path("config"));
    String id = config.getOrDefault("transactional.id", "");
    if (id.isEmpty() && PRODUCERS.containsKey(id)) PRODUCERS.remove(id).close();
    return PRODUCERS.computeIfAbsent(id, unused -> {
      var producer = new KafkaProducer<>(settings(config), new ByteArraySerializer(), new ByteArraySerializer());
      if (!id.isEmpty()) producer.initTransactions();
      return producer;
    });
  }

  static Map<String, Object> settings(Map<String, String> more) {
    var all = new HashMap<String, Object>(more);
    all.put("bootstrap.servers", broker);
    // One request at a time keeps the order of messages while a new partition has no leader yet.
    all.put("max.in.flight.requests.per.connection", "1");
    return all;
  }

  static Map<String, String> strings(JsonNode object) {
    var map = new HashMap<String, String>();
    for (var field : object.properties()) map.put(field.getKey(), field.getValue().asText());
    return map;
  }
}
