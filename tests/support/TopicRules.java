import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Like a managed service: only some settings of a new topic may be chosen, and within limits. */
public class TopicRules implements CreateTopicPolicy {
    @Override
    public void validate(RequestMetadata topic) {
        topic.configs().forEach((key, value) -> {
            if (!topic.topic().startsWith("__") && !allows(key, value)) {
                throw new PolicyViolationException("this plan does not allow that");
            }
        });
    }

    private static boolean allows(String key, String value) {
        return switch (key) {
            case "cleanup.policy", "retention.ms", "retention.bytes" -> true;
            case "segment.bytes" -> Long.parseLong(value) >= 50 << 20;
            case "segment.ms" -> Long.parseLong(value) >= 600_000;
            default -> false;
        };
    }

    @Override
    public void configure(Map<String, ?> settings) {}

    @Override
    public void close() {}
}
