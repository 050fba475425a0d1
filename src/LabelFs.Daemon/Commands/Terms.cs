using LabelFs.Formats;
using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary>Expiries and durations, from what the user typed to Unix seconds and back.</summary>
internal static class Terms
{
    /// <summary>Null is never. With no text, the policy's term.</summary>
    public static long? Expiry(CommandCall call, string? text) =>
        text is null ? call.Locked(() => ExpiryRules.Usual(call.Subject))
        : text.Trim().Equals("never", StringComparison.OrdinalIgnoreCase) ? null
        : TimeText.ParseFuture(text, DateTimeOffset.FromUnixTimeSeconds(call.Caller.Now)).ToUnixTimeSeconds();

    public static long? Seconds(string? text) => text is null ? null
        : (long)TimeText.ParseDuration(text).TotalSeconds is > 0 and long seconds ? seconds
        : throw new InputException($"{Spelling.Quote(text)} is too short: the least is one second");

    public static DateTimeOffset? Moment(long? second) =>
        second <= DateTimeOffset.MaxValue.ToUnixTimeSeconds() ? DateTimeOffset.FromUnixTimeSeconds(second.Value) : null;
}
