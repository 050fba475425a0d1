using System.Globalization;

namespace LabelFs.Mounted.Tests;

/// <summary>How long the stress tests run, and from which seed. tools/soak sets both.</summary>
internal static class Soak
{
    public static int Seed { get; } = int.Parse(Environment.GetEnvironmentVariable("LABELFS_SEED") ?? "1", CultureInfo.InvariantCulture);

    public static TimeSpan Timeout => TimeSpan.FromMinutes(Size(2, 30));

    public static int Size(int quick, int soak) => Environment.GetEnvironmentVariable("LABELFS_SOAK") == "1" ? soak : quick;

    public static T Pick<T>(this Random random, IReadOnlyList<T> items) => items[random.Next(items.Count)];

    public static Task InBackground(Action work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
}
