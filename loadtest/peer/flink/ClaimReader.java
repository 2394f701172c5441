import java.io.IOException;
import java.io.InputStream;
import java.time.OffsetDateTime;
import java.util.Arrays;
import org.apache.flink.connector.file.src.reader.StreamFormat;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.JsonFactory;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.JsonParser;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.JsonToken;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.StreamReadFeature;

/** Reads JSON Lines with one streaming parser: no line strings, no trees, and unused fields skipped. */
final class ClaimReader implements StreamFormat.Reader<Claim> {
    private static final int MINUTE_CHARS = "2026-03-01T10:00:".length();

    private final JsonParser json;
    private final Settings settings;
    private long[] heard = new long[64];
    private char[] minuteText = {};
    private long minuteMs;

    ClaimReader(InputStream input, Settings settings) throws IOException {
        this.json = JsonFactory.builder()
                .enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER)
                .build()
                .createParser(input);
        this.settings = settings;
    }

    @Override
    public Claim read() throws IOException {
        if (json.nextToken() == null) {
            return null;
        }
        Claim claim = new Claim();
        for (String field = json.nextFieldName(); field != null; field = json.nextFieldName()) {
            if (json.nextToken() == JsonToken.VALUE_NULL) {
                continue;
            }
            switch (field) {
                case "device" -> claim.device = deviceKey();
                case "time" -> claim.timeMs = timeMs();
                case "lat" -> claim.row = settings.row(json.getDoubleValue());
                case "lon" -> claim.column = settings.column(json.getDoubleValue());
                case "neighbors" -> claim.neighbors = neighbors();
                default -> json.skipChildren();
            }
        }
        claim.trusted = settings.trusts(claim.device);
        return claim;
    }

    private long deviceKey() throws IOException {
        return Claim.deviceKey(json.getTextCharacters(), json.getTextOffset(), json.getTextLength());
    }

    private long[] neighbors() throws IOException {
        int count = 0;
        while (json.nextToken() == JsonToken.START_OBJECT) {
            for (String field = json.nextFieldName(); field != null; field = json.nextFieldName()) {
                json.nextToken();
                if (field.equals("device")) {
                    if (count == heard.length) {
                        heard = Arrays.copyOf(heard, 2 * count);
                    }
                    heard[count++] = deviceKey();
                } else {
                    json.skipChildren();
                }
            }
        }
        return Arrays.copyOf(heard, count);
    }

    /** The general parser is slow, so a UTC time in the same minute as the last one goes round it. */
    private long timeMs() throws IOException {
        char[] text = json.getTextCharacters();
        int start = json.getTextOffset();
        int seconds = start + MINUTE_CHARS;
        int zone = start + json.getTextLength() - 1;
        if (zone < seconds + 2 || text[zone] != 'Z') {
            return OffsetDateTime.parse(json.getText()).toInstant().toEpochMilli();
        }
        if (!Arrays.equals(text, start, seconds, minuteText, 0, minuteText.length)) {
            minuteText = Arrays.copyOfRange(text, start, seconds);
            minuteMs = OffsetDateTime.parse(new String(minuteText) + "00Z").toInstant().toEpochMilli();
        }
        long timeMs = minuteMs;
        for (int i = seconds, digitMs = 10_000; i < zone; i++) {
            if (text[i] != '.') {
                timeMs += (text[i] - '0') * digitMs;
                digitMs /= 10;
            }
        }
        return timeMs;
    }

    @Override
    public void close() throws IOException {
        json.close();
    }
}
