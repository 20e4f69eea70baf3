// Kafka's own producer, with transactions: java Produce.java SERVERS CODEC
//
// Each line of input is "begin", "flush", "commit", "abort" or a record: topic, key, time and
// value, with tabs between them. It answers each of the first four with a line of output.

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

public class Produce {
    public static void main(String[] arguments) throws Exception {
        Map<String, Object> settings = Map.of(
            "bootstrap.servers", arguments[0],
            "compression.type", arguments[1],
            "transactional.id", java.util.UUID.randomUUID().toString());
        var input = new BufferedReader(new InputStreamReader(System.in));
        try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
            producer.initTransactions();
            for (String line; (line = input.readLine()) != null; ) {
                String[] fields = line.split("\t");
                if (fields.length == 4) {
                    long time = Long.parseLong(fields[2]);
                    producer.send(new ProducerRecord<>(fields[0], null, time, fields[1], fields[3]));
                    continue;
                }
                producer.flush();  // or an abort would drop its records before the broker has them
                switch (line) {
                    case "begin" -> producer.beginTransaction();
                    case "commit" -> producer.commitTransaction();
                    case "abort" -> producer.abortTransaction();
                    default -> {}
                }
                System.out.println("done");
            }
        }
    }
}
